"""Compiles kernels.cu to kernels.ptx, and assembles that for each supported GPU.

With --check it fails if the committed PTX differs. It needs the packages in requirements.txt.
"""

import ctypes
import os
import subprocess
import sys
import sysconfig
from pathlib import Path

HERE = Path(__file__).resolve().parent
NVIDIA = Path(sysconfig.get_paths()["purelib"]) / "nvidia"
ARCHITECTURES = (70, 80, 89, 90)


def compile_to_ptx(source: bytes) -> bytes:
    for builtins in (NVIDIA / "cuda_nvrtc/lib").glob("libnvrtc-builtins.so.*"):
        ctypes.CDLL(str(builtins), ctypes.RTLD_GLOBAL)
    nvrtc, program = ctypes.CDLL(str(NVIDIA / "cuda_nvrtc/lib/libnvrtc.so.12")), ctypes.c_void_p()

    def fetch(what: str) -> bytes:
        size = ctypes.c_size_t()
        getattr(nvrtc, f"nvrtcGet{what}Size")(program, ctypes.byref(size))
        text = ctypes.create_string_buffer(size.value)
        getattr(nvrtc, f"nvrtcGet{what}")(program, text)
        return text.value

    options = (ctypes.c_char_p * 1)(f"--gpu-architecture=compute_{ARCHITECTURES[0]}".encode())
    failed = nvrtc.nvrtcCreateProgram(ctypes.byref(program), source, b"kernels.cu", 0, None, None)
    if failed or nvrtc.nvrtcCompileProgram(program, len(options), options) or fetch("ProgramLog"):
        sys.exit(f"NVRTC failed or warned: {fetch('ProgramLog').decode()}")
    return fetch("PTX")


def main() -> None:
    path, ptx = HERE / "kernels.ptx", compile_to_ptx((HERE / "kernels.cu").read_bytes())
    if "--check" not in sys.argv:
        path.write_bytes(ptx)
    elif path.read_bytes() != ptx:
        sys.exit("kernels.ptx is out of date; run make_ptx.py")
    for number in ARCHITECTURES:
        subprocess.run([NVIDIA / "cuda_nvcc/bin/ptxas", f"--gpu-name=sm_{number}", path, "-o", os.devnull], check=True)
    print(f"kernels.ptx assembles for sm_{', sm_'.join(map(str, ARCHITECTURES))}")


if __name__ == "__main__":
    main()
