"""The objects under one prefix of an S3 bucket. The usual AWS_* variables say how to reach it."""

import base64
import hashlib
import math
import re
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any, NamedTuple

from armswing.errors import InputError, UnavailableError

SCHEME = "s3://"
_ADDRESS = re.compile(r"s3://([a-z0-9][a-z0-9.-]{1,61}[a-z0-9])((?:/[^/\s]+)*)/?")
_FAIL_FAST_S = 2


class RefusedError(UnavailableError):
    """The server answered with an error, which may concern only one object."""

    def __init__(self, message: str, code: str) -> None:
        super().__init__(message)
        self.code = code


class Listed(NamedTuple):
    name: str
    size: int
    etag: str


class Objects:
    """Names are relative to the prefix. Any call may raise UnavailableError."""

    def __init__(self, url: str) -> None:
        """Connects on first use. Raises InputError unless it is s3://bucket or s3://bucket/prefix."""
        address = _ADDRESS.fullmatch(url)
        if address is None:
            raise InputError(f"{url!r} is not of the form s3://bucket/prefix")
        self.url = url.removesuffix("/")
        self._bucket = address[1]
        self._prefix = f"{address[2]}/".removeprefix("/")
        self._failed_at = -math.inf
        self._failure = ""

    @cached_property
    def client(self) -> Any:
        """boto3's. It gives up within a block's lease, since its callers try again anyway."""
        import boto3  # slow to load
        from botocore.config import Config

        config = Config(
            connect_timeout=3,
            read_timeout=10,
            retries={"mode": "standard", "total_max_attempts": 2},
            max_pool_connections=32,
            # Not every server knows the newer checksums. Each PUT carries its MD5 instead.
            request_checksum_calculation="when_required",
            response_checksum_validation="when_required",
        )
        try:
            return boto3.session.Session().client("s3", config=config)
        except ValueError as error:
            raise InputError(f"an AWS_* variable cannot be used: {error}") from error

    def require_bucket(self) -> None:
        """Some servers would create a mistyped bucket with the first object."""
        try:
            with self._explained():
                self.client.head_bucket(Bucket=self._bucket)
        except RefusedError as error:
            if error.code == "404":
                raise UnavailableError(f"the bucket does not exist: {self._bucket}") from error
            raise

    def get(self, name: str, span: range | None = None) -> bytes | None:
        """The object, or as much of that span of its bytes as it has. None if there is none."""
        part = {"Range": f"bytes={span.start}-{span.stop - 1}"} if span else {}
        try:
            with self._explained():
                answer = self.client.get_object(**self._address(name), **part)
                content: bytes = answer["Body"].read()
        except RefusedError as error:
            if error.code == "NoSuchKey":
                return None
            if error.code == "InvalidRange":
                return b""
            raise
        return content

    def put(self, name: str, content: bytes) -> None:
        checksum = base64.b64encode(hashlib.md5(content, usedforsecurity=False).digest()).decode()
        with self._explained():
            self.client.put_object(**self._address(name), Body=content, ContentMD5=checksum)

    def list(self, under: str = "") -> Iterator[Listed]:
        """Every object in that folder, at any depth."""
        for page in self._pages("list_objects_v2", under):
            for each in page.get("Contents", ()):
                yield Listed(each["Key"].removeprefix(self._prefix), each["Size"], each["ETag"])

    def folders(self, *, with_deleted: bool = False) -> set[str]:
        """Those at the top. `with_deleted` adds any that holds only old versions."""
        has_versions = with_deleted and self._keeps_versions()
        listing = "list_object_versions" if has_versions else "list_objects_v2"
        return {
            each["Prefix"].removeprefix(self._prefix).removesuffix("/")
            for page in self._pages(listing, "", Delimiter="/")
            for each in page.get("CommonPrefixes", ())
        }

    def delete_folder(self, under: str) -> None:
        """Delete its objects with all their versions, and see that they are gone."""
        doomed = [*self._versions(under)]
        for first in range(0, len(doomed), 1000):
            batch = {"Objects": doomed[first : first + 1000], "Quiet": True}
            with self._explained():
                answer = self.client.delete_objects(Bucket=self._bucket, Delete=batch)
            for error in answer.get("Errors", ()):
                raise UnavailableError(f"the bucket refuses to delete: {error.get('Message')}")
        if doomed and any(self._versions(under)):
            raise UnavailableError(f"the bucket keeps what was deleted: {self.url}/{under}")

    def _versions(self, under: str) -> Iterator[dict[str, str]]:
        if not self._keeps_versions():
            yield from ({"Key": self._prefix + each.name} for each in self.list(under))
            return
        for page in self._pages("list_object_versions", under):
            for each in (*page.get("Versions", ()), *page.get("DeleteMarkers", ())):
                yield {"Key": each["Key"], "VersionId": each["VersionId"]}

    def _keeps_versions(self) -> bool:
        """One whose versioning is suspended still has those from before."""
        try:
            with self._explained():
                return "Status" in self.client.get_bucket_versioning(Bucket=self._bucket)
        except RefusedError as error:
            if error.code == "NotImplemented":
                return False
            raise

    def _pages(self, listing: str, under: str, **options: str) -> Iterator[Any]:
        """The slash keeps P1 from matching P10."""
        prefix = self._prefix + (f"{under.removesuffix('/')}/" if under else "")
        with self._explained():
            paginator = self.client.get_paginator(listing)
            yield from paginator.paginate(Bucket=self._bucket, Prefix=prefix, **options)

    def _address(self, name: str) -> dict[str, str]:
        return {"Bucket": self._bucket, "Key": self._prefix + name}

    @contextmanager
    def _explained(self) -> Iterator[None]:
        """Just after the server has failed to answer, others fail at once and tie up no threads."""
        from botocore.exceptions import BotoCoreError, ClientError

        if time.monotonic() - self._failed_at < _FAIL_FAST_S:
            raise UnavailableError(self._failure)
        try:
            yield
        except ClientError as error:
            refusal = f"the bucket is unavailable: {self.url}: {error}"
            if error.response["ResponseMetadata"]["HTTPStatusCode"] in (429, 502, 503, 504):
                raise UnavailableError(refusal) from error
            raise RefusedError(refusal, error.response["Error"].get("Code", "")) from error
        except BotoCoreError as error:
            self._failure = f"the bucket is unavailable: {self.url}: {error}"
            self._failed_at = time.monotonic()
            raise UnavailableError(self._failure) from error
