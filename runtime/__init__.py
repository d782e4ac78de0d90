"""The model, actors, links, daemons, monitor and trace. Nothing here knows a protocol."""
