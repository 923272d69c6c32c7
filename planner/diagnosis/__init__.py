"""Why demands do not fit: the simplest certificate, the bottlenecks, and the reason for each rejection."""
