"""What no measurement on the page covers."""

SECTION = """## Not validated

- **Clinical meaning.** Nothing here relates a daily or weekly value to a rating scale, to
  medication or to progression, and no alert rule has been validated.
- **Gait detection in Parkinson's**, beyond three people on a walking course. Nothing labels
  shuffling or dyskinesia, or a patient who is not walking. The video-labelled recordings of Post
  2025 were not available, so its figures have not been reproduced.
- **Tremor.** No recording here has tremor labelled by the second. Rest tremor is shown to equal
  ParaDigMa's and to differ by diagnosis. Tremor in gait and the tremor warning rest on one
  person's shaking.
- **A swing that has really faded.** The small swings here are large ones, scaled. Nothing labels
  a hand in a pocket or a bag held down.
- **The filter's own job.** No public recording was found that labels arm activity during walking.
  The published filter is shown to equal ParaDigMa's and to remove false gait. Training that stage
  is tested on simulated signals only.
- **A real gyroscope against optical truth.** The gyroscope above is derived from the optical
  angles of two people, in one plane. It has a bias, but no scale error, loose strap or turning.
  The removal of the body's turning is checked on a simulated signal only.
- **Long wear.** The one recording from daily life lasts 12 minutes. Whole days and non-wear
  are tested on simulated signals. The simulator was shaped until the published classifiers
  accepted it, so it tests the software and says nothing about their accuracy.
- **Other watches**, and the right wrist other than by mirroring."""
