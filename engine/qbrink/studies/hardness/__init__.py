"""Studies of what circuits cost a classical computer."""
