"""Checks a certificate with numpy alone. docs/certificates.md says what it shows, and why."""
