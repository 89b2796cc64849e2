"""What the reports and the summary hold."""
