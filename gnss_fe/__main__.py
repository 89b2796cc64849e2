import sys


def main() -> None:
    try:
        from gnss_fe import cli

        cli.main()
    except KeyboardInterrupt:  # while still importing, too
        sys.exit(130)


if __name__ == "__main__":
    main()
