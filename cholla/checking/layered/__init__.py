"""The layered engine: Kim and Sudo's `lem:B-layer`, by machine. See docs/layered.md."""
