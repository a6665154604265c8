"""Train with a Lightning Trainer of your own. Usage: python own_trainer.py DATA OUT.onnx STEPS"""

import sys
from pathlib import Path

import pytorch_lightning as pl

import imunet

folder, out, steps = sys.argv[1:]

data = imunet.ExerciseDataModule("tcn", folder)
module = imunet.ExerciseModule(data.config, data.task)
trainer = pl.Trainer(max_steps=int(steps), default_root_dir=Path(out).parent)
trainer.fit(module, data)

checkpoint = Path(out).with_suffix(".ckpt")
trainer.save_checkpoint(checkpoint)
print("Wrote", imunet.export(checkpoint, out))
