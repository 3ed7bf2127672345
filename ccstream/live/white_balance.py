"""Freeze a camera's own white balance, which would otherwise shift under the correction."""

from contextlib import suppress

from ccstream.live import log, v4l2
from ccstream.live.cameras import Camera, device_format


class WhiteBalance:
    def __init__(self) -> None:
        self._changed: str | None = None  # the device that is owed its automatic balance back
        self._offered = False

    def apply(self, camera: Camera, freeze: bool) -> None:
        """Call it when the wish changes, and after each reconnection, which resets a camera."""
        if not freeze:
            self.restore()
            if not self._offered and is_automatic(camera):
                log.info("its own white balance is on; --freeze-white-balance holds it still")
        elif problem := self._freeze(camera):
            log.warning(f"cannot freeze the white balance of {camera}: {problem}")
        self._offered = True

    def restore(self) -> None:
        changed, self._changed = self._changed, None
        if changed is None:
            return
        try:
            with v4l2.Device(changed) as device:
                device.set_control(v4l2.AUTO_WHITE_BALANCE, 1)
        except FileNotFoundError:
            pass  # unplugging has reset it
        except OSError as error:
            log.warning(f"cannot restore the camera's white balance: {error.strerror}; replug it")

    def _freeze(self, camera: Camera) -> str | None:
        if device_format() != "v4l2":
            return "that works only on Linux; turn it off in the camera's own software"
        try:
            with v4l2.Device(camera.device) as device:
                automatic = device.control(v4l2.AUTO_WHITE_BALANCE)
                if automatic is None:
                    return "it has no such control, so its changes are tracked instead"
                if automatic:
                    self._changed = camera.device
                    _hold(device)
                if device.control(v4l2.AUTO_WHITE_BALANCE):
                    return "it ignores the control, so its changes are tracked instead"
        except OSError as error:
            return f"{error.strerror}; its changes are tracked instead"
        log.info(f"its own white balance is {'frozen' if self._changed else 'off already'}")
        return None


def is_automatic(camera: Camera) -> bool | None:
    """None where that cannot be told."""
    if device_format() == "v4l2":
        with suppress(OSError), v4l2.Device(camera.device) as device:
            value = device.control(v4l2.AUTO_WHITE_BALANCE)
            return None if value is None else bool(value)
    return None


def _hold(device: v4l2.Device) -> None:
    """Some cameras would jump to an old manual temperature, so the present one is set again."""
    temperature = None
    with suppress(OSError):
        temperature = device.control(v4l2.WHITE_BALANCE_TEMPERATURE)
    device.set_control(v4l2.AUTO_WHITE_BALANCE, 0)
    if temperature:
        with suppress(OSError):
            device.set_control(v4l2.WHITE_BALANCE_TEMPERATURE, temperature)
