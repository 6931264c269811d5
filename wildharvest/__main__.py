"""Let `python -m wildharvest` stand in for the `wildharvest` command."""

from wildharvest._cli import main

if __name__ == "__main__":
    main()
