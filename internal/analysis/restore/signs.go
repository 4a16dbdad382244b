package restore

import (
	"errors"
	"math/rand/v2"

	"github.com/coverstory/coverstory/encode"
	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/mus"
)

// exactSigns finds the ways in which each fact really moves an instance, with some
// set of the others gone. Simulation finds most of them, and the solver settles the rest.
func (x *explorer) exactSigns(n *instanceNode) (map[int]circuit.Sign, error) {
	signs := make(map[int]circuit.Sign, len(n.uses))
	if !x.checker.SolverOnly {
		x.witnessSigns(n, signs)
	}
	for _, use := range n.uses {
		for _, sign := range []circuit.Sign{circuit.Positive, circuit.Negative} {
			if use.Sign&^signs[use.Tag]&sign == 0 {
				continue
			}
			can, err := x.canMove(n, use.Tag, sign)
			if err != nil {
				return nil, err
			}
			if can {
				signs[use.Tag] |= sign
			}
		}
	}
	return signs, nil
}

// witnessSigns takes the facts away in several orders. Where one removal changes the
// instance, another probably would too, so at that point it tries each fact on its own.
func (x *explorer) witnessSigns(n *instanceNode, signs map[int]circuit.Sign) {
	const walks, turnsPerWalk = 16, 4
	gates, inputs := circuit.New(), map[int]circuit.Bit{}
	for _, use := range n.uses {
		inputs[use.Tag] = gates.Input(use.Tag)
	}
	outputs := []circuit.Bit{n.holds}
	x.walker.Copy(gates, x.gates, outputs, func(tag int) circuit.Bit { return inputs[tag] })
	var sim circuit.Simulator
	tryEach := func() {
		holds := sim.Holds()
		for tag, input := range inputs {
			was := sim.Value(input)
			sim.Set(input, !was)
			if sim.Holds() != holds && holds == was {
				signs[tag] |= circuit.Positive
			} else if sim.Holds() != holds {
				signs[tag] |= circuit.Negative
			}
			sim.Set(input, was)
		}
	}
	random := rand.New(rand.NewPCG(1, 2)) // the order affects only how much is left to the solver
	for walk := 0; walk < walks && x.ctx.Err() == nil; walk++ {
		sim.Start(gates, outputs)
		turns := 0
		for _, i := range random.Perm(len(n.uses)) {
			input, holds := inputs[n.uses[i].Tag], sim.Holds()
			sim.Set(input, false)
			if sim.Holds() != holds && turns < turnsPerWalk {
				turns++
				sim.Set(input, true)
				tryEach()
				sim.Set(input, false)
				tryEach()
			}
		}
	}
}

// canMove asks the solver whether the instance can differ with and without a fact.
func (x *explorer) canMove(n *instanceNode, fact int, sign circuit.Sign) (_ bool, err error) {
	gates, inputs := circuit.New(), map[int]circuit.Bit{}
	for _, use := range n.uses {
		inputs[use.Tag] = gates.Input(use.Tag)
	}
	holdsIf := func(present bool) circuit.Bit {
		inputs[fact] = circuit.Const(present)
		outputs := []circuit.Bit{n.holds}
		x.walker.Copy(gates, x.gates, outputs, func(tag int) circuit.Bit { return inputs[tag] })
		return outputs[0]
	}
	moved := gates.And(holdsIf(sign == circuit.Positive), ^holdsIf(sign != circuit.Positive))
	if moved.IsConst() {
		return moved == circuit.True, nil
	}
	solver, err := x.checker.Solvers.Open(x.ctx, x.checker.Stats)
	if err != nil {
		return false, err
	}
	defer func() { err = errors.Join(err, solver.Close()) }()
	encode.New(solver, gates).Require(moved)
	answer, err := solver.Solve(x.ctx, nil)
	return answer.Status == mus.Sat, err
}
