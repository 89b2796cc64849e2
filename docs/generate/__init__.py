"""What the manual takes from the program: the reference pages, the printed outputs and the pictures."""
