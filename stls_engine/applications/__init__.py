"""Problems in their users' terms. Each folder with an `application.toml` is one, and one route."""
