package main

import (
	"fmt"
	"math"
	"slices"
)

// samples has a figure for each round.
type samples []float64

// interleave measures each of count things once a round, starting with another
// each time, so that a slow spell of the machine falls on all alike.
func interleave[T any](rounds, count int, measure func(i int) (T, error)) ([][]T, error) {
	all := make([][]T, count)
	for round := range rounds {
		for step := range count {
			i := (round + step) % count
			value, err := measure(i)
			if err != nil {
				return nil, err
			}
			all[i] = append(all[i], value)
		}
	}
	return all, nil
}

// each takes one figure from the result of each round.
func each[T any](results []T, figure func(T) float64) (s samples) {
	for _, result := range results {
		s = append(s, figure(result))
	}
	return s
}

func (s samples) quantile(q float64) float64 {
	sorted := slices.Sorted(slices.Values(s))
	place, between := math.Modf(q * float64(len(s)-1))
	below := sorted[int(place)]
	above := sorted[min(int(place)+1, len(s)-1)]
	return below + between*(above-below)
}

func (s samples) median() float64 { return s.quantile(0.5) }

// over divides round by round.
func (s samples) over(other samples) (ratios samples) {
	for i := range s {
		ratios = append(ratios, s[i]/other[i])
	}
	return ratios
}

func (s samples) whole() string { return fmt.Sprintf("%.0f", s.median()) }

func (s samples) tenths() string { return fmt.Sprintf("%.1f", s.median()) }

// spread gives the median and the quartiles.
func (s samples) spread() string {
	return fmt.Sprintf("**%.2f** (%.2f–%.2f)", s.median(), s.quantile(0.25), s.quantile(0.75))
}
