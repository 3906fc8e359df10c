"""`python -m zoo` is the command `zoo`."""

from zoo.fronts.cli.app import main

if __name__ == "__main__":
    main()
