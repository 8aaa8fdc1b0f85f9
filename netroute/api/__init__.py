"""The public calls and their result classes. They may use every package below, `export` too."""
