"""The service's calls to Prefect's REST API. Unlike `emit_event`, each reports whether it worked."""

import base64
import uuid
from collections.abc import Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import httpx

from relreport.service.progress import workspace_key


class PrefectApi:
    def __init__(self, root: Path, environment: Mapping[str, str]) -> None:
        self.key, url = workspace_key(root), httpx.URL(environment["PREFECT_API_URL"])
        self.ui_address = str(url.copy_with(userinfo=b"", path="/"))
        headers = {}
        if password := environment.get("PREFECT_API_AUTH_STRING"):
            headers["Authorization"] = f"Basic {base64.b64encode(password.encode()).decode()}"
        elif key := environment.get("PREFECT_API_KEY"):
            headers["Authorization"] = f"Bearer {key}"
        self.client = httpx.Client(
            base_url=url, headers=headers, timeout=10, trust_env=url.host != "127.0.0.1"
        )

    def is_healthy(self) -> bool:
        return self._call("GET", "health") is not None

    def is_deployed(self) -> bool:
        return self._deployment("monthly") is not None  # it is registered last

    def announce(self, stage: str) -> bool:
        """Emit the event that starts a stage's deployment."""
        event = {
            "id": str(uuid.uuid4()),
            "occurred": datetime.now(UTC).isoformat(),
            "event": f"relreport.{stage}.due",
            "resource": {"prefect.resource.id": f"relreport.workspace.{self.key}"},
        }
        return self._call("POST", "events", [event]) is not None

    def start_directly(self, stage: str) -> bool:
        """Create a stage's flow run without an event."""
        deployment = self._deployment(stage)
        run = {"tags": ["sweep"], "state": {"type": "SCHEDULED"}}
        return bool(
            deployment and self._call("POST", f"deployments/{deployment}/create_flow_run", run)
        )

    def _deployment(self, stage: str) -> str | None:
        reply = self._call("GET", f"deployments/name/relreport-service/{stage}-{self.key}")
        return None if reply is None else str(reply.json()["id"])

    def _call(self, method: str, path: str, body: Any = None) -> httpx.Response | None:
        try:
            return self.client.request(method, path, json=body).raise_for_status()
        except httpx.HTTPError:
            return None
