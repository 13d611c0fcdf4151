"""The site file, validated into frozen settings."""
