"""The sections of docs/method/validation.md. Each module measures one, as Markdown."""
