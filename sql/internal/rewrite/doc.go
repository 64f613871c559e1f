// Package rewrite puts a logical tree into the form that leaves the planner the
// most choices. It knows nothing of costs: every rule keeps the rows the same
// and takes no plan away.
//
// The tree is rebuilt from the leaves up, and these hold of the result:
//
//  1. A condition lies as low as it can (push.go), and an outer join whose
//     padded rows it would reject is an inner join.
//  2. A subquery that only filters is a Semi or an Anti join. One that cannot
//     have two rows is not a Single join.
//  3. A subquery's references to the outer query are in its join's On, where
//     possible (subquery.go). The planner may push them back in and run it for
//     each row, so the choice between the two is made by cost.
//  4. Computed columns lie above joins (lift.go), which merges a derived table
//     or a view into the joins around it.
//
// A volatile expression is neither copied nor moved. Nodes are never changed,
// since the planner tries different conditions on the same subtree.
package rewrite
