"""The sections of docs/validation.md. Each module measures one and returns it as Markdown."""
