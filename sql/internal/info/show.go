package info

import (
	"cmp"
	"strings"

	"github.com/tacetdb/tacet/sql/internal/catalog"
	"github.com/tacetdb/tacet/sql/internal/sqlerr"
	"github.com/tacetdb/tacet/sql/internal/syntax"
	"github.com/tacetdb/tacet/sql/internal/types"
)

// form is a SHOW as a selection from a table. Each column is Heading:SOURCE, or a heading
// that is the source's name too. Only SHOW FULL has those that start with a plus.
type form struct{ table, columns string }

const creationContext = "character_set_client,collation_connection,Database Collation:DATABASE_COLLATION"

var forms = map[syntax.Subject]form{
	syntax.ShowDatabases: {"SCHEMATA", "Database:SCHEMA_NAME"},
	syntax.ShowTables:    {"TABLES", "Tables_in_:TABLE_NAME,+Table_type"},
	syntax.ShowTableStatus: {"TABLES", "Name:TABLE_NAME,Engine,Version,Row_format,Rows:TABLE_ROWS,Avg_row_length,Data_length,Max_data_length," +
		"Index_length,Data_free,Auto_increment,Create_time,Update_time,Check_time,Collation:TABLE_COLLATION,Checksum,Create_options,Comment:TABLE_COMMENT"},
	syntax.ShowColumns: {"COLUMNS", "Field:COLUMN_NAME,Type:COLUMN_TYPE,+Collation:COLLATION_NAME,Null:IS_NULLABLE,Key:COLUMN_KEY," +
		"Default:COLUMN_DEFAULT,Extra,+Privileges,+Comment:COLUMN_COMMENT"},
	syntax.ShowIndexes: {"STATISTICS", "Table:TABLE_NAME,Non_unique,Key_name:INDEX_NAME,Seq_in_index,Column_name,Collation,Cardinality," +
		"Sub_part,Packed,Null:NULLABLE,Index_type,Comment,Index_comment,Visible:IS_VISIBLE,Expression"},
	syntax.ShowCollations: {"COLLATIONS", "Collation:COLLATION_NAME,Charset:CHARACTER_SET_NAME,Id,Default:IS_DEFAULT,Compiled:IS_COMPILED,Sortlen,Pad_attribute"},

	syntax.ShowCreateDatabase: {"DEFINITIONS", "Database:NAME,Create Database:TEXT"},
	syntax.ShowCreateTable:    {"DEFINITIONS", "Table:NAME,Create Table:TEXT"},
	syntax.ShowCreateView:     {"DEFINITIONS", "View:NAME,Create View:TEXT,character_set_client,collation_connection"},
	syntax.ShowVariables:      {"VARIABLES", "Variable_name,Value"},
	syntax.ShowWarnings:       {"WARNINGS", "Level,Code,Message"},
	syntax.ShowWarningCount:   {"WARNING_COUNT", "@@session.warning_count:COUNT"},
	syntax.ShowStatus:         {"STATUS", "Variable_name,Value"},
	syntax.ShowGrants:         {"GRANTS", "Grants for :TEXT"},
	syntax.ShowPlugins:        {"PLUGINS", "Name,Status,Type,Library,License"},

	syntax.ShowProcesses: {"PROCESSLIST", "Id,User,Host,db,Command,Time,State,Info"},
	syntax.ShowEngines:   {"ENGINES", "Engine,Support,Comment,Transactions,XA,Savepoints"},
	syntax.ShowCharsets:  {"CHARACTER_SETS", "Charset:CHARACTER_SET_NAME,Description,Default collation:DEFAULT_COLLATE_NAME,Maxlen"},
	syntax.ShowTriggers: {"TRIGGERS", "Trigger:TRIGGER_NAME,Event:EVENT_MANIPULATION,Table:EVENT_OBJECT_TABLE,Statement:ACTION_STATEMENT," +
		"Timing:ACTION_TIMING,Created,sql_mode,Definer," + creationContext},
	syntax.ShowEvents: {"EVENTS", "Db:EVENT_SCHEMA,Name:EVENT_NAME,Definer,Time zone:TIME_ZONE,Type:EVENT_TYPE,Execute at:EXECUTE_AT," +
		"Interval value:INTERVAL_VALUE,Interval field:INTERVAL_FIELD,Starts,Ends,Status,Originator," + creationContext},
	syntax.ShowRoutines: {"ROUTINES", "Db:ROUTINE_SCHEMA,Name:ROUTINE_NAME,Type:ROUTINE_TYPE,Definer,Modified:LAST_ALTERED,Created," +
		"Security_type,Comment:ROUTINE_COMMENT," + creationContext},
}

// showRelations are the tables that only SHOW reads.
var showRelations = map[string]relation{
	"DEFINITIONS":   {"=NAME =TEXT CHARACTER_SET_CLIENT COLLATION_CONNECTION", definitions},
	"VARIABLES":     pairs(func(s *Source) [][2]string { return s.Variables(s.Show.Global) }),
	"STATUS":        pairs(func(s *Source) [][2]string { return s.Status() }),
	"WARNINGS":      {"LEVEL #CODE MESSAGE", warnings},
	"WARNING_COUNT": {"#COUNT", warningCount},
	"GRANTS":        {"=TEXT", grants},
	"PLUGINS":       {"NAME STATUS TYPE LIBRARY LICENSE", func(*Source, addRow) error { return nil }},
}

func definitions(s *Source, add addRow) error {
	if s.Show.Subject == syntax.ShowCreateDatabase {
		d, err := s.Schema.Database(s.Show.Of.Database)
		if err == nil {
			text := createDatabase(d)
			if s.Show.IfNotExists {
				text = strings.Replace(text, "DATABASE", "DATABASE /*!32312 IF NOT EXISTS*/", 1)
			}
			add(d.Name, text)
		}
		return err
	}
	for _, t := range s.tables() {
		add(t.Name, createTable(t))
	}
	for _, v := range s.views() {
		text, err := s.createView(v)
		if err != nil {
			return err
		}
		add(v.Name, text, "utf8mb4", cmp.Or(v.Collation, types.UTF8Bin).String())
	}
	return nil
}

func from(database, table string) syntax.Selection {
	return syntax.Selection{From: &syntax.Table{Name: syntax.TableName{Database: database, Name: table}}}
}

// Query narrows s to a SHOW, run in the current database, and returns the query that answers it.
func (s *Source) Query(show syntax.Show, current string) (syntax.Query, error) {
	s.Show, show.Of = &show, show.Of.In(current)
	if err := s.resolve(&show); err != nil {
		return nil, err
	}
	form := forms[show.Subject]
	inner := &syntax.Select{Selection: from(catalog.InformationSchema, form.table)}
	for column := range strings.SplitSeq(form.columns, ",") {
		if column, extra := strings.CutPrefix(column, "+"); !extra || show.Full {
			heading, source, _ := strings.Cut(column, ":")
			inner.Items = append(inner.Items, syntax.SelectItem{Name: heading, Expr: &syntax.ColumnName{Name: cmp.Or(source, heading)}})
		}
	}
	switch first := &inner.Items[0]; {
	case show.Subject == syntax.ShowTables:
		first.Name += show.Of.Database
	case show.Subject == syntax.ShowGrants:
		first.Name += s.Session.User
	case show.Subject == syntax.ShowWarningCount && show.Errors:
		first.Name = "@@session.error_count"
	}
	if show.Like != nil {
		inner.Where = &syntax.Call{Name: "like", Args: []syntax.Expr{inner.Items[0].Expr, show.Like, &syntax.Literal{Value: types.NewText(`\`)}}}
	}
	all := syntax.Selection{From: &syntax.Derived{Query: inner, Alias: form.table}, Where: show.Where}
	return &syntax.Select{Items: []syntax.SelectItem{{}}, Selection: all}, nil
}

// resolve makes sure that what a SHOW asks about exists.
func (s *Source) resolve(show *syntax.Show) error {
	of := &show.Of
	if catalog.IsInformationSchema(of.Database) {
		of.Database, of.Name = catalog.InformationSchema, strings.ToUpper(of.Name)
	}
	switch show.Subject {
	case syntax.ShowTables, syntax.ShowTableStatus, syntax.ShowCreateDatabase, syntax.ShowTriggers, syntax.ShowEvents:
		return s.Schema.CheckDatabase(of.Database)
	case syntax.ShowColumns, syntax.ShowIndexes, syntax.ShowCreateTable, syntax.ShowCreateView:
	default:
		return nil
	}
	_, system := relations[of.Name]
	switch _, err := s.Schema.Table(of.Database, of.Name); {
	case s.Schema.View(of.Database, of.Name) != nil:
		if show.Subject == syntax.ShowCreateTable {
			show.Subject = syntax.ShowCreateView
		}
		return nil
	case system && of.Database == catalog.InformationSchema && forms[show.Subject].table != "DEFINITIONS":
		return nil
	case err == nil && show.Subject == syntax.ShowCreateView:
		return sqlerr.WrongObject.New("'%s' is not VIEW", of)
	default:
		return err
	}
}
