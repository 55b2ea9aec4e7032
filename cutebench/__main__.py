"""`python -m cutebench`."""

from cutebench.cli.main import main

if __name__ == "__main__":
    main()
