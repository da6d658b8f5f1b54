"""Matrix files: telling their form, reading them and writing them."""
