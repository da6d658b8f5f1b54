"""`python -m frcd`."""

from frcd.cli import main

if __name__ == "__main__":
    main()
