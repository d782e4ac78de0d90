"""Self-stabilizing constructions of a maximum mutual-visibility set, after Kim and Sudo."""
