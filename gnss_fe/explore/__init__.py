"""The live page. Like the command line, it is a caller of the public library."""
