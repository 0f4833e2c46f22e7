"""`python -m kofdp` is the `kofdp` command."""

from kofdp.cli import main

if __name__ == "__main__":
    main()
