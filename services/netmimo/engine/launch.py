"""Starting the service of one role. Only this module knows all three."""

import logging

from netmimo.bs.service import StationService
from netmimo.bsc.service import ControllerService
from netmimo.cm.service import ManagerService
from netmimo.engine.roles import Roles
from netmimo.engine.warm_up import warm_up
from netmimo.jit import COMPILE_NOTICE, announcing
from netmimo.rpc import server
from netmimo.rpc.listening import resolve
from netmimo.rpc.transport import Trust

_log = logging.getLogger(__name__)


def serve(
    role: str, host: str, port: int, bsc: str, advertise: str | None, trust: Trust, insecure: bool
) -> None:
    """Serve until SIGINT or SIGTERM. The port opens once the kernels are ready."""
    _, host = resolve(host, port, guarded=bool(trust.token or trust.tls_dir or insecure))
    with announcing(lambda: _log.info(COMPILE_NOTICE)):
        warm_up(role)
    services: dict[str, server.Service] = {
        "bs": StationService(trust, Roles),
        "cm": ManagerService(trust, Roles),
        "bsc": ControllerService(trust, Roles),
    }
    server.serve(services[role], host, port, bsc, advertise, trust)
