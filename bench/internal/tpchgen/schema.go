// Package tpchgen makes the text of package tpch's workload: its schema, rows, queries and refresh
// functions, and the TAC paper's variants of the queries. Comments cite the clauses of TPC-H.
//
// Every row is a function of the seed and its own number, so that tables stream in
// key order, and orders and their lines are made apart and still agree.
package tpchgen

import "math"

// Workload is a valid tpch.Workload.
type Workload struct {
	Scale float64
	Seed  uint64
}

func (w Workload) scaled(atOne int) int { return int(math.Round(w.Scale * float64(atOne))) }

// Cardinalities (clause 4.2.5).
func (w Workload) suppliers() int { return w.scaled(10_000) }
func (w Workload) parts() int     { return w.scaled(200_000) }
func (w Workload) customers() int { return w.scaled(150_000) }

// Orders is the number of orders, before and after each pair of refresh functions.
func (w Workload) Orders() int { return w.scaled(1_500_000) }

// RefreshSize is the number of orders that a refresh function adds or removes.
func (w Workload) RefreshSize() int { return w.scaled(1500) }

// Table is one of the eight. Its rows come in numbered units of one or more.
type Table struct {
	Name, columns string
	units         func(Workload) int
	write         func(g *generator, unit int)
}

const money = " DECIMAL(15,2) NOT NULL"

// Tables follows clause 1.4, largest last.
var Tables = []Table{
	{
		"region", "r_regionkey INT PRIMARY KEY, r_name CHAR(25) NOT NULL, r_comment VARCHAR(152)",
		func(Workload) int { return len(regions) }, (*generator).region,
	},
	{
		"nation", "n_nationkey INT PRIMARY KEY, n_name CHAR(25) NOT NULL, n_regionkey INT NOT NULL, n_comment VARCHAR(152)",
		func(Workload) int { return len(nations) }, (*generator).nation,
	},
	{
		"supplier", "s_suppkey INT PRIMARY KEY, s_name CHAR(25) NOT NULL, s_address VARCHAR(40) NOT NULL, " +
			"s_nationkey INT NOT NULL, s_phone CHAR(15) NOT NULL, s_acctbal" + money + ", s_comment VARCHAR(101) NOT NULL",
		Workload.suppliers, (*generator).supplier,
	},
	{
		"customer", "c_custkey INT PRIMARY KEY, c_name VARCHAR(25) NOT NULL, c_address VARCHAR(40) NOT NULL, " +
			"c_nationkey INT NOT NULL, c_phone CHAR(15) NOT NULL, c_acctbal" + money + ", c_mktsegment CHAR(10) NOT NULL, " +
			"c_comment VARCHAR(117) NOT NULL",
		Workload.customers, (*generator).customer,
	},
	{
		"part", "p_partkey INT PRIMARY KEY, p_name VARCHAR(55) NOT NULL, p_mfgr CHAR(25) NOT NULL, p_brand CHAR(10) NOT NULL, " +
			"p_type VARCHAR(25) NOT NULL, p_size INT NOT NULL, p_container CHAR(10) NOT NULL, p_retailprice" + money +
			", p_comment VARCHAR(23) NOT NULL",
		Workload.parts, (*generator).part,
	},
	{
		"partsupp", "ps_partkey INT NOT NULL, ps_suppkey INT NOT NULL, ps_availqty INT NOT NULL, ps_supplycost" + money +
			", ps_comment VARCHAR(199) NOT NULL, PRIMARY KEY (ps_partkey, ps_suppkey)",
		Workload.parts, (*generator).partSuppliers,
	},
	ordersTable, linesTable,
}

var (
	ordersTable = Table{
		"orders", "o_orderkey BIGINT PRIMARY KEY, o_custkey INT NOT NULL, o_orderstatus CHAR(1) NOT NULL, o_totalprice" + money +
			", o_orderdate DATE NOT NULL, o_orderpriority CHAR(15) NOT NULL, o_clerk CHAR(15) NOT NULL, " +
			"o_shippriority INT NOT NULL, o_comment VARCHAR(79) NOT NULL",
		Workload.Orders, (*generator).order,
	}
	linesTable = Table{
		"lineitem", "l_orderkey BIGINT NOT NULL, l_partkey INT NOT NULL, l_suppkey INT NOT NULL, l_linenumber INT NOT NULL, " +
			"l_quantity" + money + ", l_extendedprice" + money + ", l_discount" + money + ", l_tax" + money +
			", l_returnflag CHAR(1) NOT NULL, l_linestatus CHAR(1) NOT NULL, l_shipdate DATE NOT NULL, " +
			"l_commitdate DATE NOT NULL, l_receiptdate DATE NOT NULL, l_shipinstruct CHAR(25) NOT NULL, " +
			"l_shipmode CHAR(10) NOT NULL, l_comment VARCHAR(44) NOT NULL, PRIMARY KEY (l_orderkey, l_linenumber)",
		Workload.Orders, (*generator).orderLines,
	}
)

// Create returns the statement that defines the table.
func (t Table) Create() string { return "CREATE TABLE " + t.Name + " (" + t.columns + ")" }

// Indexes are on foreign keys only, as clause 1.5.7 allows.
var Indexes = []string{
	"CREATE INDEX supplier_nation ON supplier (s_nationkey)",
	"CREATE INDEX customer_nation ON customer (c_nationkey)",
	"CREATE INDEX partsupp_supp ON partsupp (ps_suppkey)",
	"CREATE INDEX orders_cust ON orders (o_custkey)",
	linesIndex,
}

const linesIndex = "CREATE INDEX lineitem_part_supp ON lineitem (l_partkey, l_suppkey)"
