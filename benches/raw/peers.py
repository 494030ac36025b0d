"""The demosaics of OpenCV and colour-demosaicing, for main.rs.

The arguments are the files of the input and the output. Each line `METHOD WIDTH HEIGHT BYTES`
demosaics an RGGB frame, and is answered with the seconds that it took this thread.
"""

import mmap
import sys
import time
import warnings

try:
    import cv2
    import numpy
except ImportError:
    sys.exit()


def mapped(path):
    with open(path, "r+b") as file:
        return mmap.mmap(file.fileno(), 0)


def malvar(mosaic, out):
    # It warns of every optional package that is missing.
    with warnings.catch_warnings(action="ignore"):
        from colour_demosaicing import demosaicing_CFA_Bayer_Malvar2004 as demosaic
    out[:] = numpy.floor(demosaic(mosaic, "RGGB") + 0.5).clip(0, numpy.iinfo(out.dtype).max)


METHODS = {
    "bilinear": lambda mosaic, out: cv2.demosaicing(mosaic, cv2.COLOR_BayerRGGB2RGB, out),
    "vng": lambda mosaic, out: cv2.demosaicing(mosaic, cv2.COLOR_BayerRGGB2RGB_VNG, out),
    "malvar": malvar,
}

cv2.setNumThreads(0)
source, destination = map(mapped, sys.argv[1:])
print(cv2.__version__, flush=True)
for line in sys.stdin:
    method, width, height, size = line.split()
    shape, kind = (int(height), int(width)), f"<u{size}"
    mosaic = numpy.ndarray(shape, kind, source)
    out = numpy.ndarray((*shape, 3), kind, destination)
    start = time.thread_time()
    METHODS[method](mosaic, out)
    print(time.thread_time() - start, flush=True)
