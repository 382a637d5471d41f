"""The places where archives live: a directory, S3 or SFTP."""
