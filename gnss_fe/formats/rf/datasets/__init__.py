"""CITI, MDIF and Qucs datasets."""
