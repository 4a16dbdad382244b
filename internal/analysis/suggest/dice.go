package suggest

// Dice are random numbers that depend on the seed and on what they are thrown for, and
// not on what else has been thrown. So avoiding one hidden value changes no other draw.
type dice uint64

// with returns the dice for one more number of context. It is the step of SplitMix64.
func (d dice) with(n int) dice {
	d += (dice(n) + 1) * 0x9e3779b97f4a7c15
	d = (d ^ d>>30) * 0xbf58476d1ce4e5b9
	d = (d ^ d>>27) * 0x94d049bb133111eb
	return d ^ d>>31
}

// about returns the dice for one more text of context.
func (d dice) about(text string) dice {
	for i := range len(text) {
		d = (d ^ dice(text[i])) * 0x100000001b3
	}
	return d.with(len(text))
}

// below returns a number from 0 to n-1.
func (d dice) below(n int) int { return int(uint64(d) % uint64(n)) }

func pick[T any](d dice, list []T) T { return list[d.below(len(list))] }
