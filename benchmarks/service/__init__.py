"""How the service answers: when idle, behind a huge market, and when a part of it fails."""
