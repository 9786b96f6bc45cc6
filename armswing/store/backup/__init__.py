"""Backups, of either database and either kind of archive. `backup_layout` says what one holds."""

from armswing.store.backup.making import ARCHIVE_LOCK, Transfer, back_up
from armswing.store.backup.restoring import restore

__all__ = ["ARCHIVE_LOCK", "Transfer", "back_up", "restore"]
