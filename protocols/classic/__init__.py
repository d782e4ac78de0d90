"""Published protocols. They use only what `cholla` exports, so each can be copied as it is."""
