"""What the vendor formats are built from."""
