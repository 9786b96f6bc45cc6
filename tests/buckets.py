"""Fixtures for a real S3 server on loopback: `from tests.buckets import bucket, seaweedfs`."""

import os
import secrets
from contextlib import suppress

import boto3
import pytest
from botocore.exceptions import BotoCoreError, ClientError

from scripts import services
from tests.deployments import eventually

SHARED = "shared"


def client_of(server):
    variables = server.environment()
    return boto3.session.Session().client(
        "s3",
        endpoint_url=variables["AWS_ENDPOINT_URL"],
        aws_access_key_id=variables["AWS_ACCESS_KEY_ID"],
        aws_secret_access_key=variables["AWS_SECRET_ACCESS_KEY"],
        region_name=variables["AWS_DEFAULT_REGION"],
    )


def create_bucket(server, name):
    """Returns once it takes objects, which is a while after the server first listens."""
    client = client_of(server)

    def takes_objects():
        with suppress(BotoCoreError, ClientError):
            with suppress(ClientError):  # it may be there from the last try
                client.create_bucket(Bucket=name)
            client.put_object(Bucket=name, Key="ready", Body=b"?")
            return client.delete_object(Bucket=name, Key="ready")
        return None

    eventually(takes_objects)


def point_at(server, patch):
    """A developer's own AWS_* variables must not point a test at a real account."""
    for name in [name for name in os.environ if name.startswith("AWS_")]:
        patch.delenv(name)
    for name, value in server.environment().items():
        patch.setenv(name, value)


@pytest.fixture(scope="module")
def seaweedfs():
    """It ends with its module, since an idle one has been seen to keep a core busy."""
    if not services.WEED.exists():
        pytest.skip("needs SeaweedFS: run `make services`")
    with services.running_seaweedfs() as server:
        with pytest.MonkeyPatch.context() as patch:
            point_at(server, patch)
            create_bucket(server, SHARED)
        yield server


@pytest.fixture
def bucket(seaweedfs, monkeypatch):
    """The s3:// address of an empty prefix, with the AWS_* variables that reach it."""
    point_at(seaweedfs, monkeypatch)
    return f"s3://{SHARED}/study-{secrets.token_hex(4)}"
