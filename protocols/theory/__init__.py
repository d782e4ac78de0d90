"""The oracle: the theory of mutual visibility on cacti. It shares no logic with any rule."""
