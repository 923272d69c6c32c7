"""Why demands do not fit: certificates, and the reason for each rejection."""
