"""From a `Problem` to its `Result`."""
