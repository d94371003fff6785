"""`python -m followspot_ros` is the `followspot` command."""

from followspot_ros.cli import main

if __name__ == "__main__":
    main()
