import gc
import sys


def main() -> None:
    gc.set_threshold(200_000)  # imports and plots make many objects that last, and little garbage
    try:
        from gnss_fe import cli

        cli.main()
    except KeyboardInterrupt:  # while still importing, too
        sys.exit(130)
    finally:
        gc.freeze()  # or Python would search all that was imported for garbage on its way out


if __name__ == "__main__":
    main()
