"""Messages, their encoding, and the sockets that carry them. See docs/internals/protocol.md."""
