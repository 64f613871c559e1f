package experiment

import (
	"fmt"
	"slices"

	"github.com/tacetdb/tacet/bench/internal/report"
)

// saved is by how many percent cost is below base.
func saved(cost, base float64) float64 { return 100 * (1 - cost/base) }

// above is by how many percent x exceeds base.
func above(x, base float64) float64 { return 100 * (x/base - 1) }

// allMedians has the median of each point of each series.
func allMedians(series []report.Series) []float64 { return slices.Concat(each(series, medians)...) }

// percentRange prints the least and the greatest of some percentages.
func percentRange(percents []float64) string {
	least, most := fmt.Sprintf("%.1f%%", slices.Min(percents)), fmt.Sprintf("%.1f%%", slices.Max(percents))
	if least == most {
		return least
	}
	return least + " to " + most
}

// mediansAt has each series' median at one point. A negative index counts from the end.
func mediansAt(series []report.Series, point int) []float64 {
	return each(series, func(s report.Series) float64 {
		return s.Points[(point+len(s.Points))%len(s.Points)].Samples.Median()
	})
}

func every[T any](list []T, holds func(T) bool) bool {
	return !slices.ContainsFunc(list, func(x T) bool { return !holds(x) })
}

// rises reports whether no value is below the one before, and the last is above the first.
func rises(values []float64) bool {
	return slices.IsSorted(values) && values[0] < values[len(values)-1]
}

func falls(values []float64) bool { return rises(each(values, func(x float64) float64 { return -x })) }

// peakOf returns the point with the greatest median, and the first of several.
func peakOf(s report.Series) report.Point {
	values := medians(s)
	return s.Points[slices.Index(values, slices.Max(values))]
}

// gainClaim judges a published gain, in percent, by the best point of some series of gains.
func gainClaim(chart, statement string, published float64, gains ...report.Series) report.Claim {
	all := allMedians(gains)
	c := report.Claim{
		Chart: chart, Statement: statement, Published: fmt.Sprintf("%g%%", published), Measured: percentRange(all),
		Rule: fmt.Sprintf("the median is at least %g%%", enough*published), Reproduced: reaches(slices.Max(all), published),
	}
	if len(all) > 1 {
		c.Published, c.Rule = "up to "+c.Published, "at the best point, "+c.Rule
	}
	return c
}

// onePoint cuts a series down to one of its points.
func onePoint(s report.Series, point int) report.Series {
	s.Points = s.Points[point : point+1]
	return s
}

// figure is a chart of lines or, if its points have labels, of bars.
func figure(id, title string, x, y report.Axis, series []report.Series, m report.Method) report.Chart {
	kind := report.Lines
	if series[0].Points[0].Label != "" {
		kind = report.Bars
	}
	return report.Chart{ID: id, Title: title, Kind: kind, X: x, Y: y, Series: series, Method: m}
}
