"""What a new wearer is told before each part. The first two items are the title and the aim."""

SIGNALS = (
    "Your signals",
    "First we find out how strong your muscles' signals are.",
    "Sit with your elbow bent and your arm at ease.",
    "You will rest once, and then make each movement for three seconds, as hard as is comfortable.",
    "If you have no hand on this side, make the movement as you feel or imagine it.",
    "Nothing should hurt. Space pauses at any time.",
)
TWO_SITES = (
    "Two-site control",
    "Most powered hands are worked by just two muscles.",
    "One muscle moves a joint one way, and the other moves it back. Harder means faster.",
    "Tensing both at once changes to the next joint.",
    "To find your two best electrodes, copy the hand on the screen a few times.",
    "Use about half your strength: keep the effort bar in its box.",
)
CALIBRATION = (
    "Teaching the hand your movements",
    "Now the hand learns to recognise each movement from all the electrodes.",
    "Copy the hand on the screen, and make each movement in the same way every time.",
    "Use about half your strength: keep the effort bar in its box.",
    "The shapes show your muscles. The more they differ between movements, the better.",
    "After each round you are told if two movements were mixed up, and you make those again.",
)
TRIALS = (
    "The tasks",
    "Now you use the hand. With several controllers, each gets the same tasks.",
    "Each block begins with free control, for as long as you like, and then come the trials.",
    "A trial shows a box on each bar. Bring every bar into its box, and stay there.",
    "If a trial shows an object, follow the words at the top.",
)
