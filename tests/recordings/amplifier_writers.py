"""Known counts in amplifiers' files, with the pauses, events and versions that real ones have."""

import io
import struct
import tarfile

import numpy as np

ADC, RISES, LEVEL, MARKER, TEXT, REAL = 1, 3, 4, 5, 8, 9


def wave(title, runs, ticks=1, kind=ADC, unit="uV"):
    """A Spike2 channel. `runs` maps the first tick of each to its counts."""
    blocks = []
    for start, counts in runs.items():
        for first in range(0, len(counts), 50):
            part = counts[first : first + 50].astype("<i2" if kind == ADC else "<f4")
            begin = start + first * ticks
            blocks.append((begin, begin + (len(part) - 1) * ticks, len(part), part.tobytes()))
    return title, kind, ticks, struct.pack("<ff6ph", 6553.6, 0, unit.encode("cp1252"), 1), blocks


def events(title, kind, marks, begins_low=True):
    """`marks` maps ticks to bytes: the codes of a marker, or the text of a text mark."""
    size, lead = {MARKER: (4, 0), TEXT: (20, 4)}.get(kind, (0, 0))
    blocks = [
        (tick, tick, 1, struct.pack(f"<i{size}s", tick, bytes(lead) + said))
        for tick, said in marks.items()
    ]
    return title, kind, 0, bytes([begins_low]).ljust(16, b"\0"), blocks


def smr(path, channels):
    """A tick is 1 ms. Blocks lie in the order of their times, as they do when recorded."""
    order = sorted((b[1], n, k) for n, own in enumerate(channels) for k, b in enumerate(own[4]))
    places, place = {}, 512 + 140 * len(channels)
    for _, n, k in order:
        places[n, k], place = place, place + 20 + len(channels[n][4][k][3])
    head = struct.pack("<h18xhh6xh12xd", 6, 1000, 1, len(channels), 1e-6).ljust(512, b"\0")
    for n, (title, kind, ticks, settings, blocks) in enumerate(channels):
        about = (
            places.get((n, 0), -1),
            len(blocks),
            16 * (kind == TEXT),
            ticks,
            title.encode(),
            kind,
        )
        head += struct.pack("<6xi4xhh84xi2x10p4xBx", *about) + settings
    for _, n, k in order:
        first, last, items, content = channels[n][4][k]
        head += (
            struct.pack("<iiiihh", -1, places.get((n, k + 1), -1), first, last, n, items) + content
        )
    path.write_bytes(head)


def nsx(path, blocks, version=(2, 3), per_s=30_000):
    """At 1000 Hz and 1 µV a count. `blocks` are pairs of a tick and counts."""
    count = blocks[0][1].shape[1]
    mark, stamp = (b"BRSMPGRP", "Q") if version[0] == 3 else (b"NEURALCD", "I")
    about = mark, *version, 314 + 66 * count, 30, per_s, 2024, 2, 4, 1, count
    parts = [struct.pack("<8sBBI272xII4H8xI", *about)]
    for n in range(count):
        about = b"CC", n + 1, f"elec{n + 1}".encode(), -8000, 8000, -8000, 8000, b"uV"
        parts.append(struct.pack("<2sH16s2x4h16s20x", *about))
    for tick, counts in blocks:
        parts += [struct.pack(f"<B{stamp}I", 1, tick, len(counts)), counts.astype("<i2").tobytes()]
    path.write_bytes(b"".join(parts))


def nev(path, marks, version=(2, 3), per_s=30_000):
    """`marks` are pairs of a tick and a digital word, or a comment, which is UTF-16 if a str."""
    mark, stamp = (b"BREVENTS", "Q") if version[0] == 3 else (b"NEURALEV", "I")
    about = mark, *version, 1, 368, 104, per_s, 30_000, 2024, 2, 4, 1, 1
    parts = [struct.pack("<8sBBHIIII4H296xI", *about)]
    parts.append(struct.pack("<8sHxxH7xBH8x", b"NEUEVWAV", 1, 250, 2, 48))
    for tick, said in marks:
        if isinstance(said, int):
            body = struct.pack("<HBxH", 0, 1, said)
        else:
            wide = isinstance(said, str)
            body = struct.pack("<HB5x", 0xFFFF, wide) + (said.encode("utf-16-le") if wide else said)
        parts.append((struct.pack(f"<{stamp}", tick) + body).ljust(104, b"\0"))
    path.write_bytes(b"".join(parts))


def intan(path, counts, word, stamps=None, split=False, auxiliary=0):
    """Version 3 of .rhd or .rhs, with an analog input and two digital ones, whose bits are in `word`."""

    def text(words):
        return struct.pack("<I", 2 * len(words)) + words.encode("utf-16-le")

    rhs, stamps = path.suffix == ".rhs", np.arange(len(counts)) if stamps is None else stamps
    if rhs:
        head = struct.pack("<Ihhf48xf8x", 0xD69127AC, 3, 0, 1000, 1e-6) + text("") * 3
    else:
        head = struct.pack("<Ihhf36x", 0xC6912702, 3, 0, 1000) + text("") * 3
    channels = [(f"A-{n:03}", n, 0) for n in range(counts.shape[1])]
    channels += [(f"A-AUX{n + 1}", n, 1) for n in range(auxiliary)]
    channels += [("ANALOG-IN-1", 0, 3), *((f"DIN-{n}", n, 4 + rhs) for n in (0, 3))]
    head += (
        struct.pack("<hh", 0, 13) + text("n/a") + struct.pack("<h", 1) + text("Port A") + text("A")
    )
    head += struct.pack("<hhh", 1, len(channels), counts.shape[1])
    for name, order, kind in channels:
        head += text(name) * 2 + struct.pack(f"<4h{20 + 2 * rhs}x", order, order, kind, 1)
    analog = np.arange(len(counts)) + 32768
    if split:
        path.write_bytes(head)
        files = {"time": stamps.astype("<i4"), "amplifier": counts.astype("<i2")}
        files |= {"analogin": analog.astype("<u2"), "digitalin": word.astype("<u2")}
        for name, values in files.items():
            values.tofile(path.with_name(f"{name}.dat"))
        return
    for rows in np.arange(len(counts)).reshape(-1, 128):
        signals = [counts[rows].T + 32768, *[0 * counts[rows].T] * rhs, analog[rows], word[rows]]
        head += stamps[rows].astype("<i4").tobytes() + np.vstack(signals).astype("<u2").tobytes()
    path.write_bytes(head)


def poly5(path, emg):
    """As TMSi's writer has it, with a status and a counter, and zeros to fill the last block."""
    names = [*(f"UNI {n + 1}" for n in range(emg.shape[1])), "STATUS", "COUNTER"]
    values = np.column_stack([emg, np.zeros(len(emg)), np.arange(len(emg))])
    blocks = np.pad(values, ((0, -len(emg) % 100), (0, 0))).reshape(-1, 100, len(names))
    about = 203, b"visit", 1000, 1000, 2 * len(names), len(emg), len(blocks), 100, 400 * len(names)
    parts = [b"POLY SAMPLE FILEversion 2.03\r\n\x1a", struct.pack("<H81phhxHi18xiHH66x", *about)]
    for n, name in enumerate(names):
        unit = "µVolt".encode() if n < emg.shape[1] else b"-"
        for half in ("(Lo) ", "(Hi) "):
            parts.append(
                struct.pack("<41p4x11p4fH62x", (half + name).encode(), unit, 0, 1e3, 0, 1e3, n)
            )
    for n, block in enumerate(blocks):
        parts += [struct.pack("<i82x", 100 * n), block.astype("<f4").tobytes()]
    path.write_bytes(b"".join(parts))


def _tar(path, files):
    with tarfile.open(path, "w", format=tarfile.USTAR_FORMAT) as archive:
        for name, content in files.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(content)
            archive.addfile(entry, io.BytesIO(content))


def otb_plus(path, counts, device="QUATTROCENTO", gain=150):
    """The electrodes, then an auxiliary input and a ramp."""
    count = counts.shape[1]
    grid = "".join(f'<Channel ID="GR08MM1305" Muscle="Flexor" Index="{n}"/>' for n in range(count))
    xml = (
        f'<Device Name="{device};1" SampleFrequency="1000" ad_bits="16" DeviceTotalChannels="{count + 2}">'
        f'<Channels><Adapter ID="AD64F" Gain="{gain}" ChannelStartIndex="0">{grid}</Adapter>'
        f'<Adapter ID="Direct connection" Gain="0.5" ChannelStartIndex="{count}">'
        '<Channel ID="AUX" Index="0"/></Adapter>'
        f'<Adapter ID="AdapterControl" Gain="1" ChannelStartIndex="{count + 1}">'
        '<Channel ID="Ramp" Index="0"/></Adapter></Channels></Device>'
    )
    values = np.column_stack([counts, counts[::-1, 0], np.arange(len(counts))])
    _tar(path, {"1.xml": xml.encode(), "1.sig": values.astype("<i2").tobytes()})


def otb4(path, counts, device="Muovi"):
    """A grid and a ramp, of 32 bits for a Novecento+."""
    count, wide = counts.shape[1], device == "Novecento+"
    tracks = "".join(
        f"<TrackInfo><Title>{title}</Title><Device>{device}</Device><Gain>256</Gain>"
        "<ADC_Nbits>16</ADC_Nbits><ADC_Range>4.8</ADC_Range><SamplingFrequency>1000</SamplingFrequency>"
        f"<SignalStreamPath>1.sig</SignalStreamPath><NumberOfChannels>{width}</NumberOfChannels>"
        f"<AcquisitionChannel>{first}</AcquisitionChannel><UnitOfMeasurement>{unit}</UnitOfMeasurement>"
        "</TrackInfo>"
        for title, first, width, unit in (("Grid", 0, count, "mV"), ("Ramp", count, 1, "A.U."))
    )
    values = np.column_stack([counts, np.arange(len(counts))]).astype("<i4" if wide else "<i2")
    xml = f"<ArrayOfTrackInfo>{tracks}</ArrayOfTrackInfo>"
    _tar(path, {"Tracks_000.xml": xml.encode(), "1.sig": values.tobytes()})
