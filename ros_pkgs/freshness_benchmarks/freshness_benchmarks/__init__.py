"""The figures of docs/benchmarks.md. Each is measured beside its peer, in one run."""
