"""Data sets: where each one's files are, and how they are split into training and test."""

from bench.jobs.datasets.base import DataSet
from decoders.plugins.registry import Registry

DATASETS: Registry[DataSet] = Registry(
    "data set",
    __name__,
    {
        "3dc": "public.three_dc.ThreeDc",
        "graded-effort": "public.graded_effort.GradedEffort",
        "armband-shift": "public.armband_shift.ArmbandShift",
        "myo-wrist": "public.myo_wrist.MyoWrist",
        "clinical-electrodes": "public.clinical_electrodes.ClinicalElectrodes",
        "clinical-postures": "public.clinical_electrodes.ClinicalPostures",
        "clinical-one-posture": "public.clinical_electrodes.ClinicalOnePosture",
        "combined-movements": "public.combined_movements.CombinedMovements",
        "myo-gestures": "public.myo_gestures.MyoGestures",
        "ninapro": "public.ninapro.Ninapro",
    },
)
register_dataset = DATASETS.register
